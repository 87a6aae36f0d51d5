from host.reports.browser import browser as browser
