"""`python -m labprog`."""

from labprog.cli import main

if __name__ == "__main__":
    main()
