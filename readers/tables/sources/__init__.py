"""Getting a source's bytes, from a disk, an address or an archive."""
