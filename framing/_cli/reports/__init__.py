"""How the commands lay out their longer results."""
