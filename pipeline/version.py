"""The release of Syncbus."""

VERSION = "0.2.0"
