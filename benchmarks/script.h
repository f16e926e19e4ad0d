// What both C++ peers read from standard input: a script, and then a line for each timed run of it.
#include <cinttypes>
#include <cstdio>
#include <vector>

enum { SET, SETTLE, WAIT };
struct Step { int op; int port; int64_t value; };

inline std::vector<Step> read_script() {
    size_t count = 0;
    if (scanf("%zu", &count) != 1) return {};
    std::vector<Step> script(count);
    for (Step& step : script)
        if (scanf("%d %d %" SCNd64, &step.op, &step.port, &step.value) != 3) return {};
    return script;
}
