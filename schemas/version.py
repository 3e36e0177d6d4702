"""The version that stored rows are stamped with."""

VERSION = "0.3.0"
