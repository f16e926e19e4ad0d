// An event-driven relay evaluator, as the fastest plain peer. When a relay moves, only those that have its contacts
// are evaluated again, each once in a round, by code compiled for it without a branch. Timers wait in a heap.
// plant.h, which benchmarks/peers.py writes, has the conditions and the tables.
#include <cstdint>
#include <cstring>
#include <memory>
#include <queue>
#include <utility>

#include "plant.h"
#include "script.h"

struct Run {
    uint8_t up[NAMES], queued[NAMES] = {};
    int32_t moved[NAMES + 1], pending[NAMES + 1];
    int moves = 0;
    int64_t now = 0, due[NAMES] = {};  // 0 while no delay runs
    using Timer = std::pair<int64_t, int>;
    std::priority_queue<Timer, std::vector<Timer>, std::greater<Timer>> timers;

    Run() {
        memcpy(up, START, NAMES);
        for (int name = 0; name < NAMES; name++)
            if (DELAY[name]) start_or_stop(name, CONDITION[name](up));
    }

    // Whether the timer is to be up now.
    bool start_or_stop(int timer, bool fed) {
        if (!fed) due[timer] = 0;
        else if (!up[timer] && !due[timer]) timers.emplace(due[timer] = now + DELAY[timer], timer);
        return fed && up[timer];
    }

    // All relays of a round see the same contacts, so the result is that of the other simulators.
    void settle() {
        while (moves) {
            int count = 0;
            for (int index = 0; index < moves; index++) {
                int name = moved[index];
                up[name] ^= 1;
                for (int at = FIRST_READER[name]; at < FIRST_READER[name + 1]; at++) {
                    pending[count] = READER[at];
                    count += !queued[READER[at]];
                    queued[READER[at]] = 1;
                }
            }
            moves = 0;
            for (int index = 0; index < count; index++) {
                int relay = pending[index];
                queued[relay] = 0;
                bool called = CONDITION[relay](up);
                if (DELAY[relay]) called = start_or_stop(relay, called);
                moved[moves] = relay;
                moves += called != up[relay];
            }
        }
    }

    void set(int port, int64_t value) {
        moved[moves] = INPUT[port];
        moves += up[INPUT[port]] != value;
    }

    void wait(int64_t ticks) {
        int64_t end = now + ticks;
        while (!timers.empty() && timers.top().first <= end) {
            auto [tick, timer] = timers.top();
            timers.pop();
            if (due[timer] != tick) continue;  // it has lost its feed since
            now = tick;
            due[timer] = 0;
            moved[moves++] = timer;
            settle();
        }
        now = end;
    }
};

int main() {
    const std::vector<Step> script = read_script();
    for (int request; scanf("%d", &request) == 1;) {
        auto run = std::make_unique<Run>();
        printf("%.9f ", seconds_to_play(script, *run));
        for (int relay : SHOWN) putchar('0' + run->up[relay]);
        putchar('\n');
        fflush(stdout);
    }
}
