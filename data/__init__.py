"""The built-in methods, compounds and vocabularies, and the demo programme."""
