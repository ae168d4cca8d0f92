"""The Great Expectations suites that give every verdict, and the code that runs them."""
