"""asyncio and gRPC around a node: links, TLS, journal and inspection."""
