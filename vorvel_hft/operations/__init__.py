"""The admin service: the logic behind `vorvel admin`, shared with `vorvel replay`."""
