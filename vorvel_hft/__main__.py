"""Lets `python -m vorvel_hft` stand for the vorvel command."""

from vorvel_hft.cli.main import main

if __name__ == "__main__":
    main()
