"""The one way to start a child process and talk to it, and the quick way to end this one.

The parent makes a `ChildProcess("package.module")`. In the child, that module's `serve` function
is called with a `Parent`. Each has `send` and `receive`.
"""
