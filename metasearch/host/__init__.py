"""The plugin host: the kinds of plugin, their hooks, and the registry."""
