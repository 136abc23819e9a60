"""Streamlit's flags. Nothing is reported to or loaded from another machine."""

from pipelines.readers.parsing.limits import MAX_FILE_BYTES

STREAMLIT_OPTIONS: dict[str, str] = {
    "server.headless": "true",
    "server.fileWatcherType": "none",
    "server.maxUploadSize": str(MAX_FILE_BYTES // 2**20),
    "browser.gatherUsageStats": "false",
    "global.developmentMode": "false",
    "logger.hideWelcomeMessage": "true",
    "runner.magicEnabled": "false",
    "runner.postScriptGC": "false",
    "client.toolbarMode": "minimal",
    "client.showErrorLinks": "false",
    "theme.base": "light",
    "theme.primaryColor": "#1f5f8b",
    "theme.textColor": "#1d2733",
    "theme.secondaryBackgroundColor": "#f2f5f8",
    "theme.baseFontSize": "15",
    "theme.paddingTop": "3.5rem",
}
