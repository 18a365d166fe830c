"""GRIB, through ecCodes. A handle is costly, so as few as possible are made."""
