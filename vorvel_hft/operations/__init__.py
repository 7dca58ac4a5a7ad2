"""The operator's desk: the logic behind `vorvel admin`, shared with `vorvel replay`."""
