"""The manual's reference, generated from the definitions in the code, and what MkDocs needs to build it."""
