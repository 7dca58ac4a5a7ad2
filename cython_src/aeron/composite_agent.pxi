# Agents that come and go, as one agent of a runner.

from cpython.ref cimport PyObject

cdef enum:
    AGENTS_MAX = 4096


cdef class CompositeAgent(Agent):
    cdef list agents
    cdef PyObject* each[AGENTS_MAX]
    cdef int count

    def __init__(self, Clock clock not None):
        self.clock = clock
        self.agents = []

    def add(self, Agent agent not None):
        if self.count == AGENTS_MAX:
            raise ValueError(f"a composite agent has at most {self.count} agents")
        self.set_agents([*self.agents, agent])

    def remove(self, Agent agent not None):
        self.set_agents([other for other in self.agents if other is not agent])

    cdef void set_agents(self, list agents):
        self.agents, self.count, self.due = agents, len(agents), 0
        for number, agent in enumerate(agents):
            self.each[<int>number] = <PyObject*>agent

    def attend(self):
        cdef Agent agent
        for agent in self.agents:  # the list as it was, although an agent may add or remove one
            if agent.needs_python and agent in self.agents:
                agent.needs_python = False
                agent.attend()

    cdef int do_work(self, int64_t now) noexcept nogil:
        cdef int number, done = 0
        self.due = NO_TIME
        for number in range(self.count):
            done += (<Agent>self.each[number]).do_work(now)
            self.due = min(self.due, (<Agent>self.each[number]).due)
            self.needs_python |= (<Agent>self.each[number]).needs_python
        return done

    cdef void set_asleep(self, bint asleep) noexcept nogil:
        cdef int number
        for number in range(self.count):
            (<Agent>self.each[number]).set_asleep(asleep)
