"""`python -m jaxmoea`."""

from jaxmoea.cli import main

if __name__ == "__main__":
    main()
