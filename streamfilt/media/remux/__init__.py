"""All that passes through beside the pixels: sound, subtitles, attachments, chapters and tags."""
