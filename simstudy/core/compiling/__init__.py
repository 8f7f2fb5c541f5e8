"""What stands behind the `kernel` decorators: the compiler's settings, the cache, and compiling on a spare core."""
