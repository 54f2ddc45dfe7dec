"""The release of Syncbus."""

VERSION = "0.3.0"
