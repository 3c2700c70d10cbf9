"""Titles and their copies, with their labels and the stocktake."""

from services.catalogue.service import Catalogue, CopyFile, TitleFile
from services.fields.copy import CopyDetails
from services.fields.title import TitleDetails

__all__ = ["Catalogue", "CopyDetails", "CopyFile", "TitleDetails", "TitleFile"]
