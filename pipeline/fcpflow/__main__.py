"""`python -m fcpflow`."""

from fcpflow.cli import main

if __name__ == "__main__":
    main()
