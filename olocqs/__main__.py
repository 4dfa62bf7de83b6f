"""`python -m olocqs`."""

from olocqs._cli.main import main

if __name__ == "__main__":
    main()
