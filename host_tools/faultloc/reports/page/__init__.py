"""HTML pages that need no network: for an answer, for a record, and for a scan."""

from faultloc.reports.page.pages import (
    check_page,
    given_page,
    location_page,
    record_page,
    save_page,
    save_scan,
)

__all__ = ["check_page", "given_page", "location_page", "record_page", "save_page", "save_scan"]
