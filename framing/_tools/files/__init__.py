"""Copying files over a link: what `framing send` and `framing receive` do.

    source -> sender -> peer ~~ link ~~ peer -> receiver -> target

`source` and `target` touch the disk, `sender` and `receiver` follow the protocol, and `messages`
has its bytes. `session` finds the other end, again after an interruption.
docs/specs/file-format.md is the specification.
"""
