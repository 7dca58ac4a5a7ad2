"""The reports of `vorvel report`: their frame, their formats, and one module for each subject."""
