#include "lab/progress.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

static constexpr int BAR_WIDTH = 20;
static constexpr int USUAL_COLUMNS = 80;

void progress_end(void)
{
    if (isatty(STDERR_FILENO))
        fputs("\r\033[K", stderr);
}

void progress_show(double seconds_spent, double seconds_left, const char *activity)
{
    struct winsize size;
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &size) != 0)
        return;
    char bar[BAR_WIDTH + 1] = "", left[32] = "", line[512];
    if (seconds_left > 0) {
        memset(bar, '#', (size_t)(BAR_WIDTH * seconds_spent / (seconds_spent + seconds_left)));
        snprintf(left, sizeof left, " %.0f s left,", ceil(seconds_left));
    }
    snprintf(line, sizeof line, "[%-*s]%s %s", BAR_WIDTH, bar, left, activity);
    fprintf(stderr, "\r%.*s\033[K", (size.ws_col ? size.ws_col : USUAL_COLUMNS) - 1, line);
}
