"""The plugins that ship with metasearch. They use only `metasearch.plugin`."""
