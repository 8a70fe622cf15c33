"""The release number, which heads every generated file."""

VERSION = "0.3.0"
