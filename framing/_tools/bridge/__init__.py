"""A bridge: frames on one endpoint, the line, and plain bytes on others.

`Bridge` gives each local connection a link of its own, and `ChannelBridge` a channel of one link.
Either way a `Splice` carries the connection, with a `Copier` for each direction.
"""

from framing._tools.bridge.base import Activity, BaseBridge
from framing._tools.bridge.channels import ChannelBridge
from framing._tools.bridge.packets import Packets
from framing._tools.bridge.single import Bridge

__all__ = ["Activity", "BaseBridge", "Bridge", "ChannelBridge", "Packets"]
