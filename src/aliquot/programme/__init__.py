"""A programme: a folder with programme.toml, sites.csv and batches/*/."""

from aliquot.programme.loading import Programme, is_programme, load_programme, programme_of, settings_for

__all__ = ["Programme", "is_programme", "load_programme", "programme_of", "settings_for"]
