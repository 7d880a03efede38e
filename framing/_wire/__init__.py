"""What crosses the line: hellos, offsets, escaping, profiles, and a package for each wire format.

Nothing here keeps connection state. docs/wire-format.md specifies the bytes.
"""
