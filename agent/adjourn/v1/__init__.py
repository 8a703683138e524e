"""Code generated from protos/adjourn/v1 by `make protos`."""
