"""The way between Stone Soup's objects and the engine. No equation lives here."""
