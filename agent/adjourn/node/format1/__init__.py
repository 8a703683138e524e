"""Journals of format 1, whose increments can be read only through the rule that wrote them."""
