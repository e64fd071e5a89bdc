"""`Recording`, and the objects of other libraries as recordings."""
