import sys

from polydsl.front.command import main

if __name__ == "__main__":
    sys.exit(main())
