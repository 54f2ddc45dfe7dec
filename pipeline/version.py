"""The release of Syncbus."""

VERSION = "0.1.0"
