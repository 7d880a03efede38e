"""``python -m framing`` is the ``framing`` command."""

from framing._cli import main

if __name__ == "__main__":
    main()
