"""What the tests of more than one folder share. No test imports another test."""
