"""Meshes from solver decks and mesh files, in the files' own units, and from CAD files, in mm."""

from compliant.readers.decks.deck import Connector, Deck
from compliant.readers.decks.formats import is_cad, read_deck

__all__ = ["Connector", "Deck", "is_cad", "read_deck"]
