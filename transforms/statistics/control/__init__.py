"""Control charts and capability: has something changed?"""
