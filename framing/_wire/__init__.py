"""What crosses the line: profiles, layouts, sealed frames and the search for their boundaries.

Nothing here keeps connection state. docs/wire-format.md specifies the bytes.
"""
