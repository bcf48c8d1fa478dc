"""Plans of weld databases, and building, importing and storing them."""
