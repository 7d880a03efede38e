"""From a syndrome to the damage: the locators, and the kernel that runs them on bytes."""
