"""The tools that read a data folder: `vorvel journal`."""
