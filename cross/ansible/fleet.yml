# Installs and configures mbwu-agent on every host of the group `rigs`; see docs/deploy.md.
#   ansible-playbook -i inventory.yml fleet.yml -e mbwu_packages=$PWD/build/deb
- name: Make each host an mbwu rig
  hosts: rigs
  become: true
  vars:
    packages: "{{ mbwu_packages | default(playbook_dir ~ '/../../build/deb') }}"
    credentials: "{{ mbwu_credentials | default(inventory_dir ~ '/credentials') }}"
    listen: "{{ mbwu_listen | default('0.0.0.0:7420') }}"
    names: "{{ [inventory_hostname, ansible_host | default(inventory_hostname)] | unique }}"

  tasks:
    - name: Ask for the architecture
      ansible.builtin.command: dpkg --print-architecture
      register: architecture
      changed_when: false
      check_mode: false

    - name: Find the agent's package
      ansible.builtin.set_fact:
        found: "{{ query('fileglob', packages ~ '/mbwu-agent_*_' ~ architecture.stdout ~ '.deb') }}"

    - name: Insist on exactly one
      ansible.builtin.assert:
        that: found | length == 1
        quiet: true
        fail_msg: >-
          {{ packages }} must hold one mbwu-agent package for {{ architecture.stdout }};
          run `make deb`, or set mbwu_packages.

    - name: Copy it
      ansible.builtin.copy:
        src: "{{ found[0] }}"
        dest: /var/cache/mbwu-agent.deb
        mode: "0644"

    - name: Install it
      ansible.builtin.apt:
        deb: /var/cache/mbwu-agent.deb
        install_recommends: false

    - name: Make the token, the certificate and a starting configuration
      ansible.builtin.command:
        argv: >-
          {{ ['mbwu-agent', '--init', '--listen=' ~ listen]
             + names | map('regex_replace', '^', '--name=') | list }}
      register: init
      changed_when: "'made ' in init.stdout"
      notify: Restart the agent

    # A configuration may hold meters' passwords, so it is never shown.
    - name: Write the inventory's configuration
      when: mbwu_config is defined
      ansible.builtin.copy:
        content: >-
          {{ {'listen': listen, 'token_file': '/etc/mbwu/token',
              'tls': {'certificate': '/etc/mbwu/certificate.pem', 'key': '/etc/mbwu/key.pem'}}
             | combine(mbwu_config) | to_nice_yaml(indent=2) }}
        dest: /etc/mbwu/agent.yaml
        mode: "0600"
        validate: mbwu-agent --check --config %s
      diff: false
      notify: Restart the agent

    - name: Start the agent, now and at boot
      ansible.builtin.systemd:
        name: mbwu-agent
        enabled: true
        state: "{{ 'started' if ansible_service_mgr == 'systemd' else omit }}"

    - name: Make a private folder for the rig's credentials
      delegate_to: localhost
      become: false
      ansible.builtin.file:
        path: "{{ credentials }}/{{ inventory_hostname }}"
        state: directory
        mode: "0700"

    - name: Fetch the token and the certificate
      ansible.builtin.fetch:
        src: /etc/mbwu/{{ item }}
        dest: "{{ credentials }}/{{ inventory_hostname }}/"
        flat: true
      loop: [token, certificate.pem]
      no_log: true

  handlers:
    - name: Restart the agent
      when: ansible_service_mgr == 'systemd'
      ansible.builtin.systemd:
        name: mbwu-agent
        state: restarted
