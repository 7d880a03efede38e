"""What crosses the line: hellos, offsets, escaping, profiles, and a package for each wire format.

Nothing here keeps connection state. docs/specs/wire-format-1.md specifies the bytes.
"""
