"""A reliable asyncio stream over a noisy byte line."""
